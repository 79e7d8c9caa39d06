package chart

import (
	"image"
	"image/color"
	"strings"

	"golang.org/x/text/encoding/charmap"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgpdf"
)

// pdfCanvas mends gonum's. That embeds its fonts as Windows-1252 but writes UTF-8 into them, draws
// pictures upside down, and darkens a translucent colour by its alpha.
type pdfCanvas struct{ *vgpdf.Canvas }

var spellOut = strings.NewReplacer("−", "–", "α", "alpha", "β", "beta", "κ", "kappa", "λ", "lambda")

func (c pdfCanvas) FillString(face font.Face, at vg.Point, text string) {
	c.Canvas.FillString(face, at, toWindows1252(text))
}

func (c pdfCanvas) SetColor(colour color.Color) {
	if colour == nil {
		colour = color.Black
	}
	// gonum takes the components as they stand, and an RGBA gives them so.
	c.Canvas.SetColor(color.RGBA(color.NRGBAModel.Convert(colour).(color.NRGBA)))
}

func (c pdfCanvas) DrawImage(area vg.Rectangle, picture image.Image) {
	c.SetColor(color.Black) // or the picture would be as translucent as the last colour
	c.Canvas.DrawImage(area, upsideDown{picture})
}

type upsideDown struct{ image.Image }

func (u upsideDown) At(x, y int) color.Color {
	return u.Image.At(x, u.Bounds().Min.Y+u.Bounds().Max.Y-1-y)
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
