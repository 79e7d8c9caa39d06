package collective

import "time"

// Traffic is what a rank has sent, and the time it spent in collectives.
type Traffic struct {
	Collectives, Messages, Bytes int64
	Time                         time.Duration
	// Repeated is the time of work that every rank does for itself, in place of sharing it.
	Repeated time.Duration
	// Shapes counts the collectives whose size does not depend on the number of ranks, even for one.
	Shapes map[Shape]int64
}

// Shape is a Share of Items, each of Width words; or, without Items, a reduction of Width words.
type Shape struct{ Items, Width int }

// Repeat adds the time since start to Repeated.
func (t *Traffic) Repeat(start time.Time) { t.Repeated += time.Since(start) }

func (t *Traffic) note(shape Shape) {
	if t.Shapes == nil {
		t.Shapes = map[Shape]int64{}
	}
	t.Shapes[shape]++
}

// Portion is a rank's part of some items.
func Portion(items, size, rank int) (from, to int) {
	return items * rank / size, items * (rank + 1) / size
}

// Forecast is what each rank will send in some collectives.
type Forecast struct {
	Collectives     int64
	Messages, Bytes []int64
	plans           []plan
}

// NewForecast returns that of none.
func NewForecast(size int) *Forecast {
	f := &Forecast{Messages: make([]int64, size), Bytes: make([]int64, size)}
	for rank := range size {
		f.plans = append(f.plans, planFor(rank, size))
	}
	return f
}

// Add adds collectives of a shape.
func (f *Forecast) Add(shape Shape, times int64) {
	words := make([]int, len(f.plans))
	for rank := range words {
		words[rank] = shape.Width
		if shape.Items > 0 {
			from, to := Portion(shape.Items, len(words), rank)
			words[rank] *= to - from
		}
	}
	f.add(words, min(1, shape.Items), times)
}

// AddGathers adds all-gathers to which each rank gives so many words. It uses up the list.
func (f *Forecast) AddGathers(words []int, times int64) { f.add(words, 1, times) }

// add follows allReduce. growth is 1 if what is received is joined on, and else 0.
func (f *Forecast) add(held []int, growth int, times int64) {
	send := func(rank int) {
		f.Messages[rank] += times
		f.Bytes[rank] += 8 * times * int64(held[rank])
	}
	f.Collectives += times
	for rank, p := range f.plans {
		if p.host >= 0 {
			send(rank)
			held[p.host] += growth * held[rank]
		}
	}
	for round := range f.plans[0].doubling {
		for rank, p := range f.plans {
			if p.host < 0 && p.doubling[round] > rank {
				peer := p.doubling[round]
				send(rank)
				send(peer)
				held[rank] += growth * held[peer]
				held[peer] = held[rank]
			}
		}
	}
	for rank, p := range f.plans {
		if p.guest >= 0 {
			send(rank)
		}
	}
}
