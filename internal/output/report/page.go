package report

import (
	"bytes"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"path/filepath"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/input/initial"
	"github.com/drover-hpc/drover/internal/output/chart"
	"github.com/drover-hpc/drover/internal/rundir"
)

var (
	//go:embed page.html
	pageSource string
	//go:embed player.js
	playerSource string

	pageTemplate = template.Must(template.New("page").Parse(pageSource))
)

type page struct {
	Title, Subtitle string
	Runs            []*Run
	Verdict         []Fact
	SpeciesHeads    []string
	Species         []speciesRow
	Comparison      [][]string
	Reading         *initial.Reading
	Player          *player
	Script          template.JS
	Figures         []pageFigure
}

type pageFigure struct {
	chart.Figure
	// Source is a whole attribute, which spares the template a search through megabytes for what to escape.
	Source template.HTMLAttr
}

// Write writes report.html in a directory: of one run, or a comparison of
// several. Each figure also goes to figures/ in each of formats.
func Write(d *disk.Disk, directory string, runs []*Run, formats []string) error {
	r := runs[0]
	p := page{Runs: runs}
	var figures []chart.Figure
	if len(runs) == 1 {
		p.Title = r.Name
		p.Verdict = Verdict(r.Summary)
		p.SpeciesHeads, p.Species = r.speciesTable()
		p.Player = r.player()
		p.Script = template.JS(playerSource)
		figures = r.figures()
		p.Reading = r.reading
		p.Subtitle = fmt.Sprintf("%s, %d steps, %s summation", FlockSize(r.Particles, r.shape()), r.Steps, r.Method)
	} else {
		p.Title = fmt.Sprintf("%d runs compared", len(runs))
		p.Comparison = Comparison(runs, false)
		figures = comparisonFigures(runs)
	}
	p.Figures = make([]pageFigure, len(figures))
	var drawing errgroup.Group
	drawing.SetLimit(min(4, runtime.GOMAXPROCS(0)))
	for i, figure := range figures {
		drawing.Go(func() error {
			png, err := figure.Render("png")
			if err != nil {
				return err
			}
			p.Figures[i] = pageFigure{figure, template.HTMLAttr(`src="data:image/png;base64,` + base64.StdEncoding.EncodeToString(png) + `"`)}
			return nil
		})
	}
	if err := drawing.Wait(); err != nil {
		return err
	}
	var html bytes.Buffer
	if err := pageTemplate.Execute(&html, p); err != nil {
		return err
	}
	if err := d.WriteFile(filepath.Join(directory, rundir.ReportFile), html.Bytes()); err != nil {
		return err
	}
	return Export(d, filepath.Join(directory, rundir.FiguresDirectory), formats, figures...)
}

// Remove removes what Write may have written.
func Remove(d *disk.Disk, directory string) error {
	figures, err := rundir.Figures(d, directory)
	if err != nil {
		return err
	}
	for _, name := range append(figures, rundir.ReportFile) {
		if err := d.Remove(filepath.Join(directory, name)); err != nil {
			return err
		}
	}
	d.RemoveIfEmpty(filepath.Join(directory, rundir.FiguresDirectory))
	return nil
}

// Export writes figures as files in each of formats.
func Export(d *disk.Disk, directory string, formats []string, figures ...chart.Figure) error {
	for _, format := range formats {
		if err := d.MakeDirectory(directory); err != nil {
			return err
		}
		for _, figure := range figures {
			data, err := figure.Render(format)
			if err == nil {
				err = d.WriteFile(filepath.Join(directory, figure.Name+"."+format), data)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// LoadAll reads several runs, and names them by their paths where their
// directories' names would not tell them apart.
func LoadAll(d *disk.Disk, directories []string) (runs []*Run, err error) {
	var names []string
	for _, directory := range directories {
		r, err := Load(d, directory)
		if err != nil {
			return nil, err
		}
		runs, names = append(runs, r), append(names, r.Name)
	}
	slices.Sort(names)
	if len(slices.Compact(names)) < len(runs) {
		for i, r := range runs {
			r.Name = filepath.Clean(directories[i])
		}
	}
	return runs, nil
}
