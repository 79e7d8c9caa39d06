package usererr_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/drover-hpc/drover/internal/base/option"
	"github.com/drover-hpc/drover/internal/base/usererr"
)

func TestUsersTextStaysAsTyped(t *testing.T) {
	err := fmt.Errorf("%w holds a run; give %w", usererr.Text("Options.Resume"), option.Resume)
	if got := usererr.ForCommand(err); got != "Options.Resume holds a run; give --resume" {
		t.Errorf("got %q", got)
	}
}

func TestAnErrorHasBothWordings(t *testing.T) {
	inner := usererr.Input(fmt.Errorf("%w holds a run; give %w or %w", usererr.Text("my --force"), option.Resume, option.Force))
	err := errors.Join(fmt.Errorf("case 1: %w; %w with %w", inner, option.Rerun, option.Force), errors.New("and more"))
	want := usererr.Phrase{
		InGo:      "case 1: my --force holds a run; give Options.Resume or Options.Force; make the same call with Options.Force\nand more",
		InCommand: "case 1: my --force holds a run; give --resume or --force; run the same command with --force\nand more",
	}
	if got := usererr.PhraseOf(err); got != want {
		t.Errorf("got %#v", got)
	}
	if !errors.Is(err, option.Resume) || errors.Is(err, option.Dir) || !errors.Is(err, usererr.Err) {
		t.Error("it does not carry its own options alone")
	}
	if got := usererr.ForCommand(fmt.Errorf("rank 1: %w", want)); got != "rank 1: "+want.InCommand {
		t.Errorf("from another process: %q", got)
	}
}
