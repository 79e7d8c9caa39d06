package worker

import (
	"slices"

	"github.com/drover-hpc/drover/internal/cluster/codec"
	wire "github.com/drover-hpc/drover/proto"
)

// A command for all comes down a tree of the workers, and its replies are merged on the way
// up. Faults go straight to the coordinator, whose own links still watch every rank.

func (p *peers) sendFrame(rank int, frame *wire.Frame) error {
	if err := p.byRank[rank].link.Send(frame); err != nil {
		return p.byRank[rank].lost(err)
	}
	return nil
}

// relay has a command done here and below. It returns what the coordinator is to hear, or nil.
func (p *peers) relay(command *wire.Command, execute func(*wire.Command) *wire.Reply) *wire.Reply {
	for _, child := range slices.Backward(p.children) {
		if err := p.sendFrame(child, &wire.Frame{Body: &wire.Frame_Command{Command: command}}); err != nil {
			return answer(nil, err)
		}
	}
	reply := execute(command)
	if reply.GetFailure() != nil || reply.GetLost() != nil {
		return reply
	}
	for _, child := range p.children {
		var err error
		select {
		case below := <-p.byRank[child].replies:
			reply, err = codec.MergeReplies(reply, below)
		case <-p.byRank[child].link.Done():
			err = p.byRank[child].lost(p.byRank[child].link.Err())
		}
		if err != nil {
			return answer(nil, err)
		}
	}
	if p.parent < 0 {
		return reply
	}
	return answer(nil, p.sendFrame(p.parent, &wire.Frame{Body: &wire.Frame_Reply{Reply: reply}}))
}
