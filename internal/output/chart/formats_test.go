package chart

import (
	"bytes"
	"compress/zlib"
	"image/color"
	"io"
	"regexp"
	"strings"
	"testing"
)

// darkBelow has one dark cell, under a white one.
func darkBelow(t *testing.T, format string) []byte {
	t.Helper()
	panel, whole := NewPanel("", "", ""), Span{0, 1}
	panel.Box(whole, whole, color.NRGBA{R: 255, A: 51})
	panel.Heat(whole, whole, 1, 2, LinearScale("", Blues, []float64{1}), func(_, row int) float64 { return float64(1 - row) })
	panel.Limits(whole, whole)
	data, err := Figure{Rows: []Row{{Panels: []*Panel{panel}, Inches: 1}}}.Render(format)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestAPictureFillsItsAreaInSVG(t *testing.T) {
	if !regexp.MustCompile(`<image preserveAspectRatio="none" [^>]*data:image/png`).Match(darkBelow(t, "svg")) {
		t.Error("it does not")
	}
}

// The page is drawn under a mirror, so a picture must be stored from its bottom row.
func TestPicturesAndColoursAreTrueInPDF(t *testing.T) {
	var page, picture string
	for _, stream := range bytes.Split(darkBelow(t, "pdf"), []byte("stream\n")) {
		if packed, err := zlib.NewReader(bytes.NewReader(stream)); err == nil {
			content, _ := io.ReadAll(packed)
			if bytes.Contains(content, []byte(" Do ")) {
				page = string(content)
			} else if len(content) == 400*(1+3*400) {
				picture = string(content)
			}
		}
	}
	if !strings.Contains(page, "1.000 0.000 0.000 rg") {
		t.Error("a translucent red is not red")
	}
	if picture == "" || picture[1:4] == "\xff\xff\xff" {
		t.Error("the first row is not the dark one")
	}
}
