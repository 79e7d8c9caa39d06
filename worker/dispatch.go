package worker

import (
	"errors"

	"github.com/drover-hpc/drover/internal/cluster/codec"
	wire "github.com/drover-hpc/drover/proto"
)

// execute runs one of the commands that need a shard.
func (s *shard) execute(command *wire.Command) (*wire.Reply, error) {
	s.clock.commands++
	switch body := command.GetBody().(type) {
	case *wire.Command_Put:
		return done(s.put(body.Put))
	case *wire.Command_Entries:
		return done(s.addEntries(body.Entries))
	case *wire.Command_Calibrate:
		return calibrate(s.flock.Species[s.largest()])
	case *wire.Command_Begin:
		return done(s.begin(body.Begin))
	case *wire.Command_Read:
		return s.read(body.Read)
	case *wire.Command_Get:
		return s.get(body.Get)
	case *wire.Command_Forget:
		s.forgetEarlier()
		return done(nil)
	}
	if s.flock.Sums().Within == nil {
		return nil, errOutOfTurn
	}
	return s.executeBegun(command)
}

// executeBegun runs one of those that must follow Begin.
func (s *shard) executeBegun(command *wire.Command) (*wire.Reply, error) {
	switch body := command.GetBody().(type) {
	case *wire.Command_Apply:
		return s.apply(body.Apply)
	case *wire.Command_Sweep:
		return s.sweepForCoordinator(body.Sweep)
	case *wire.Command_Replay:
		return s.runReplay(body.Replay)
	case *wire.Command_Integrate:
		return s.integrate(body.Integrate)
	case *wire.Command_Audit:
		return s.audit(body.Audit)
	case *wire.Command_Figures:
		return s.figures(body.Figures)
	case *wire.Command_Write:
		return s.write(body.Write)
	case *wire.Command_Differentiate:
		return done(s.differentiate())
	case *wire.Command_Blame:
		return &wire.Reply{Body: &wire.Reply_Blame{Blame: codec.EncodeFault(s.flock.FirstFault())}}, nil
	case *wire.Command_Save:
		return done(s.save(body.Save))
	case *wire.Command_Load:
		return s.load(body.Load)
	case *wire.Command_Statistics:
		return &wire.Reply{Body: &wire.Reply_Statistics{Statistics: &wire.Ranks{Ranks: []*wire.Statistics{s.clock.read()}}}}, nil
	}
	if s.loop.window == 0 {
		return nil, errOutOfTurn
	}
	return s.executeInLoop(command)
}

// executeInLoop runs one of those of a closed loop.
func (s *shard) executeInLoop(command *wire.Command) (*wire.Reply, error) {
	switch body := command.GetBody().(type) {
	case *wire.Command_Open:
		return s.openLedger(body.Open)
	case *wire.Command_CatchUp:
		return done(s.catchUp(body.CatchUp))
	case *wire.Command_Slide:
		return s.slide(body.Slide)
	case *wire.Command_Push:
		return s.push(int(body.Push))
	case *wire.Command_Seal:
		return s.seal()
	case *wire.Command_Turn:
		return done(s.turn(body.Turn))
	}
	return nil, errors.New("the coordinator sent a command that this worker does not know")
}
