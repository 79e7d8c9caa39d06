// Package state knows the shape of a particle's state: which fields it has, and where each lies.
package state

// Field is a quantity with a number for each axis.
type Field int

// The fields, in the order that a state has them.
const (
	Position Field = iota
	Velocity
)

// The most that any shape has, for arrays of a fixed size.
const (
	MaxFields = 2
	MaxDim    = 3
)

// AxisName is x, y, z, vx, vy or vz.
func (f Field) AxisName(axis int) string {
	prefix := [MaxFields]string{Position: "", Velocity: "v"}[f]
	return prefix + "xyz"[axis:axis+1]
}

// Name is what results call it.
func (f Field) Name() string { return [MaxFields]string{Position: "position", Velocity: "velocity"}[f] }

// Plural is what a message calls the flock's.
func (f Field) Plural() string {
	return [MaxFields]string{Position: "positions", Velocity: "velocities"}[f]
}

// Shape is that of every particle of a flock. A state is a column for each axis of the
// first field, then those of the next.
//
// A first-order flock has the Position alone. That is then also what is pushed and aligned, so it stands in
// for the Velocity: both fields name the same columns.
type Shape struct {
	Dim          int
	IsFirstOrder bool
}

// OfWidth returns the second-order shape that has so many columns, if there is one.
func OfWidth(width int) (_ Shape, exists bool) {
	s := Shape{Dim: width / MaxFields}
	return s, s.Width() == width && s.Dim >= 1 && s.Dim <= MaxDim
}

var fields = [MaxFields]Field{Position, Velocity}

// Fields lists those that a state has. The list must not be changed.
func (s Shape) Fields() []Field { return fields[:s.Pushed()+1] }

// Pushed is the field that the forces and the control change.
func (s Shape) Pushed() Field {
	if s.IsFirstOrder {
		return Position
	}
	return Velocity
}

// ModelledAs is the field that a method takes one for: the Velocity is what it pushes, in either order.
func (s Shape) ModelledAs(field Field) Field {
	if s.IsFirstOrder {
		return Velocity
	}
	return field
}

// Width is the number of columns.
func (s Shape) Width() int { return len(s.Fields()) * s.Dim }

// Column is where an axis of a field lies. Fields from MaxFields on are the adjoints, which follow the state.
func (s Shape) Column(field Field, axis int) int {
	if s.IsFirstOrder {
		field /= MaxFields
	}
	return int(field)*s.Dim + axis
}

// Locate is the inverse of Column.
func (s Shape) Locate(column int) (field Field, axis int) {
	field = Field(column / s.Dim)
	if s.IsFirstOrder {
		field *= MaxFields
	}
	return field, column % s.Dim
}

// ColumnName is the AxisName of a column.
func (s Shape) ColumnName(column int) string {
	field, axis := s.Locate(column)
	return field.AxisName(axis)
}

// PositionOf returns that part of a state.
func (s Shape) PositionOf(state []float64) []float64 { return state[s.Column(Position, 0):][:s.Dim] }

// VelocityOf returns that part of a state, which in a first-order flock is the position.
func (s Shape) VelocityOf(state []float64) []float64 { return state[s.Column(Velocity, 0):][:s.Dim] }
