package initial

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

func npyFile(descr, fortran, shape string, data any) string {
	text := fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': %s, }\n", descr, fortran, shape)
	file := binary.LittleEndian.AppendUint16([]byte("\x93NUMPY\x01\x00"), uint16(len(text)))
	var order binary.ByteOrder = binary.LittleEndian
	if descr[0] == '>' {
		order = binary.BigEndian
	}
	file, _ = binary.Append(append(file, text...), order, data)
	return string(file)
}

func doubles(shape string, values ...float64) string { return npyFile("<f8", "False", shape, values) }

func npzFile(namesAndFiles ...string) string {
	for i := 0; i < len(namesAndFiles); i += 2 {
		namesAndFiles[i] += ".npy"
	}
	return zipOf(namesAndFiles...)
}

func unzipped(t testing.TB, content string) (namesAndFiles []string) {
	archive, err := zip.NewReader(strings.NewReader(content), int64(len(content)))
	flocktest.Must(t, err)
	for _, member := range archive.File {
		data, err := fs.ReadFile(archive, member.Name)
		flocktest.Must(t, err)
		namesAndFiles = append(namesAndFiles, member.Name, string(data))
	}
	return namesAndFiles
}

func zipOf(namesAndFiles ...string) string {
	var data bytes.Buffer
	archive := zip.NewWriter(&data)
	for i := 0; i < len(namesAndFiles); i += 2 {
		member, _ := archive.Create(namesAndFiles[i])
		_, _ = member.Write([]byte(namesAndFiles[i+1]))
	}
	_ = archive.Close()
	return data.String()
}

var (
	positions, velocities = doubles("(2, 2)", 1, 2, 5, 6), doubles("(2, 2)", -3, 4, 7, 8)
	arrayForms            = map[string][2]string{
		"float64":         {doubles("(2, 4)", 1, 2, -3, 4, 5, 6, 7, 8)},
		"big float32":     {npyFile(">f4", "False", "(2, 4)", []float32{1, 2, -3, 4, 5, 6, 7, 8})},
		"Fortran int16":   {npyFile("<i2", "True", "(2, 4)", []int16{1, 5, 2, 6, -3, 7, 4, 8})},
		"big int64":       {npyFile(">i8", "False", "(2L, 4L)", []int64{1, 2, -3, 4, 5, 6, 7, 8})},
		"numbered":        {doubles("(2, 5)", 0, -3, 4, 1, 2, 0, 7, 8, 5, 6), "position = [4, 5]\nvelocity = [2, 3]"},
		"usual names":     {npzFile("velocities", velocities, "label", npyFile("<U1", "False", "()", []byte{}), "positions", positions)},
		"own names":       {npzFile("arr_0", positions, "arr_1", velocities), "position = 'arr_0'\nvelocity = 'arr_1'"},
		"frame of states": {doubles("(2, 2, 4)", 0, 0, 0, 0, 0, 0, 0, 0, 1, 2, -3, 4, 5, 6, 7, 8), "where.frame = 1"},
		"derived":         {doubles("(3, 2, 2)", 0, 0, 0, 0, 1, 2, 5, 6, -3, 4, 7, 8), "where.frame = 1\nframe_rate = 2"},
	}
)

func TestArrayForms(t *testing.T) {
	for name, form := range arrayForms {
		t.Run(name, func(t *testing.T) { expect(t, form[0], form[1], 1, 2, -3, 4, 5, 6, 7, 8) })
	}
	second := filepath.Join(t.TempDir(), "v.npy")
	flocktest.Must(t, os.WriteFile(second, []byte(velocities), 0o600))
	expect(t, positions, "velocity_file = '"+second+"'", 1, 2, -3, 4, 5, 6, 7, 8)
	expect(t, doubles("(2, 2)", 1, math.NaN(), 3, 4), "drop_missing = true", 3, 4)
}

func TestBadArraysAreRefused(t *testing.T) {
	for _, c := range [][3]string{
		{doubles("(1, 3)", 1, 2, 3), "", "shape (1, 3); expected (particles, 2)"},
		{doubles("(100000000, 6)", 1, 2), "", "only 16 follow"},
		{npzFile("x", doubles("(99999999999, 99999999999)", 1)), "", "cut short"},
		{npyFile("<c16", "False", "(1, 2)", []float64{1, 2, 3, 4}), "", `type "<c16"`},
		{doubles("(1, 2)", 1, math.Inf(1)), "", "1, the first at row 0 (from 0), vx"},
		{arrayForms["derived"][0], "", "frames from 0 to 2"},
		{arrayForms["derived"][0], "where.frame = 1", "set initial.frame_rate"},
		{arrayForms["own names"][0], "", `array "arr_1" of shape (2, 2)`},
		{npzFile("x", positions, "speeds", velocities), "", "name the velocities"},
		{npzFile("x", positions, "v", doubles("(1, 2)", 1, 2)), "", "shape (1, 2); expected that of the positions, (2, 2)"},
	} {
		expectRefusal(t, c[0], c[1], c[2])
	}
}

func FuzzArrays(f *testing.F) {
	settings := []problem.File{
		{},
		{Where: []problem.Condition{{Column: "frame", Value: "1"}}, FrameRate: 2, DropMissing: true},
		{Position: []problem.Column{{Number: 2}}, Velocity: []problem.Column{{Number: 1}}},
		{Where: []problem.Condition{{Column: "frame", Value: "1"}}, FrameRate: 2, Layout: "wide", Outliers: "drop"},
		{Where: []problem.Condition{{Column: "frame", Value: "0"}}, FrameRate: 2, Axes: []string{"particles", "axes", "frames"}, Box: []float64{4}},
	}
	f.Add(recordsFile(), uint8(1))
	f.Add(opinionForms["archive"][0], uint8(0))
	for _, form := range arrayForms {
		for choice := range settings {
			f.Add(form[0], uint8(choice))
		}
	}
	f.Fuzz(func(t *testing.T, content string, choice uint8) {
		checkSound(t, settings[int(choice)%len(settings)], func(f source) (*measured, error) {
			return readArrays(nil, strings.NewReader(content), int64(len(content)), f, nil)
		})
	})
}
