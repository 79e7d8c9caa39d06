package chart

import (
	"strings"

	"golang.org/x/text/encoding/charmap"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgpdf"
)

// pdfCanvas recodes text, since gonum embeds its PDF fonts as Windows-1252 and
// would write UTF-8 into them.
type pdfCanvas struct{ *vgpdf.Canvas }

var spellOut = strings.NewReplacer("−", "–", "α", "alpha", "β", "beta", "κ", "kappa", "λ", "lambda")

func (c pdfCanvas) FillString(face font.Face, at vg.Point, text string) {
	c.Canvas.FillString(face, at, toWindows1252(text))
}

func isWindows1252(text string) bool {
	_, err := charmap.Windows1252.NewEncoder().String(text)
	return err == nil
}

func toWindows1252(text string) string {
	var coded []byte
	for _, r := range spellOut.Replace(text) {
		b, known := charmap.Windows1252.EncodeRune(r)
		if !known {
			b = '?'
		}
		coded = append(coded, b)
	}
	return string(coded)
}
