package coordinator_test

import (
	"testing"
)

func TestNormalisedReference(t *testing.T) {
	checkReferenceModel(t, "normalised", "auto", "newton", "feedback", "splitting")
}
