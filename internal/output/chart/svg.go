package chart

import (
	"io"
	"strings"

	"gonum.org/v1/plot/vg/vgsvg"
)

// svgCanvas mends gonum's, whose pictures keep their own proportions in place of filling their area, and claim to be JPEG.
type svgCanvas struct{ *vgsvg.Canvas }

// Text has its < and its quotes escaped, so only gonum's own elements match.
var mendPictures = strings.NewReplacer(`<image `, `<image preserveAspectRatio="none" `, `href="data:image/jpg`, `href="data:image/png`)

func (c svgCanvas) WriteTo(w io.Writer) (int64, error) {
	var text strings.Builder
	if _, err := c.Canvas.WriteTo(&text); err != nil {
		return 0, err
	}
	n, err := mendPictures.WriteString(w, text.String())
	return int64(n), err
}
