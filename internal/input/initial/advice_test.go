package initial

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

// foreignFiles writes the flock of pair in every form that Drover has advice for.
const foreignFiles = `
x, v = numpy.array([[2.0, 2], [5, 8]]), numpy.array([[1.0, 0], [0, 2]])
flock = pandas.DataFrame(numpy.hstack([x, v]), columns=["x", "y", "vx", "vy"])
with h5py.File("array.h5", "w") as file: file["DATASET"] = flock.to_numpy()
with h5py.File("table.h5", "w") as file: file["DATASET"] = flock.assign(id=[b"a", b"b"]).to_records(index=False, column_dtypes={"id": "S1"})
flock.to_pickle("frame.pickle")
numpy.save("objects.npy", {"trajectories": flock.to_numpy()})
flock.to_sql("birds", sqlite3.connect("walk.sqlite"), index=False)
flock.to_json("columns.json")
flock.to_json("records.json", orient="records", indent=1)
flock.to_json("lines.json", orient="records", lines=True)
for orient in ("split", "table", "index"): flock.to_json(orient + ".json", orient=orient)
frames = [{"frame": 0, "id": 7, "objects": flock.assign(id=[1, 2]).to_dict("records")}]
json.dump(frames, open("frames.json", "w"))
json.dump({"fps": 25, "frames": frames}, open("keyed-frames.json", "w"))
pivot = flock.assign(frame=0, id=[1, 2]).pivot(index="frame", columns="id")
pivot.to_csv("pivot.csv")
pivot.to_excel("pivot.xlsx")
json.dump({"fps": 25, "size": [1, 2], "all birds": [{"pos": dict(zip("xy", a)), "vel": dict(zip("xy", b))} for a, b in zip(x, v)]}, open("nested.json", "w"))
vectors = pandas.DataFrame({"id": [1, 2], "position": [tuple(a) for a in x.tolist()], "velocity": list(v)})
vectors.to_csv("vectors.csv", index=False)
vectors.to_excel("vectors.xlsx", sheet_name='Day "2"', index=False, startrow=1)
for encoding in ("utf-16", "cp1252"): vectors.assign(id=["Zoë", "Noé"]).to_csv(encoding + ".csv", index=False, encoding=encoding)
vectors.assign(position=["(np.float64(%s), np.float64(%s))" % tuple(a) for a in x]).to_csv("wrapped.csv", index=False)
open("bare.csv", "w").write("A title\n" + vectors.to_csv(index=False).replace('"', ""))
open("sections.csv", "w").write("Bird 1\n" + flock[:1].to_csv(index=False) + "\nBird 2\n" + flock[1:].to_csv(index=False))
open("devices.csv", "w").write("Devices\nframe;time\n1;2\n\nTrajectories\n" + flock.to_csv(index=False, sep=";"))
open("conf.gro", "w").write("water\n2\n" + "".join("%5d%-5s%5s%5d%8.3f%8.3f%8.3f%8.4f%8.4f%8.4f\n" % (1, "SOL", "O", k, *x[k] / 10, 0, *v[k] / 10, 0) for k in (0, 1)) + "9 9 9\n")
hdf5storage.savemat("hdf.mat", {"x": x, "v": v}, store_python_metadata=False)
`

const octaveFiles = `x = [2 2; 5 8]; v = [1 0; 0 2]; s = struct('x', x, 'v', v);
save('text.mat', 'x', 'v'); save('-binary', 'binary.mat', 'x', 'v'); save('-v7', 'struct.mat', 's'); save('-v4', 'old.mat', 'x', 'v');`

var advice = regexp.MustCompile(`in (Python|MATLAB|Octave): (.*)$`)

func runIn(t *testing.T, directory string, line ...string) {
	t.Helper()
	command := exec.CommandContext(t.Context(), line[0], line[1:]...)
	command.Dir = directory
	if output, err := command.CombinedOutput(); err != nil {
		t.Fatalf("%v: %v: %s", line, err, output)
	}
}

// Octave stands in for MATLAB. Debian packages no reader of Parquet, so that line alone is not run.
func TestEveryLineOfAdviceMakesItsFileReadable(t *testing.T) {
	const python, imports = "/usr/bin/python3", "import h5py, hdf5storage, json, MDAnalysis, numpy, os, pandas, sqlite3\n"
	if testing.Short() {
		t.Skip("starts Python and Octave")
	}
	probe := exec.CommandContext(t.Context(), python, "-c", "import importlib.util as u, shutil; assert shutil.which('octave-cli') and all(map(u.find_spec, ['h5py', 'hdf5storage', 'MDAnalysis', 'openpyxl', 'pandas']))")
	if probe.Run() != nil && os.Getenv("DROVER_NO_SKIP") == "" {
		t.Skip("needs Octave, pandas, openpyxl, h5py, hdf5storage and MDAnalysis, which .ci/run installs")
	}
	files, exports := t.TempDir(), t.TempDir()
	runIn(t, files, python, "-c", imports+foreignFiles)
	runIn(t, files, "octave-cli", "--no-history", "--eval", octaveFiles)
	read := func(path string) (*Flock, error) {
		p := problem.Default()
		p.Initial.File.Path = path
		return Open(nil, p)
	}
	entries, err := os.ReadDir(files)
	flocktest.Must(t, err)
	var inPython, inOctave string
	for _, entry := range entries {
		path, out := filepath.Join(files, entry.Name()), filepath.Join(exports, entry.Name())
		_, err := read(path)
		found := advice.FindStringSubmatch(fmt.Sprint(err))
		if found == nil {
			t.Fatalf("%s: no advice in: %v", entry.Name(), err)
		}
		flocktest.Must(t, os.Mkdir(out, 0o700))
		line := swap(found[2], "FILE", "'"+path+"'", "TABLE", "birds")
		if found[1] == "Python" {
			inPython += fmt.Sprintf("os.chdir(%q)\n%s\n", out, line)
		} else {
			inOctave += fmt.Sprintf("clear; cd('%s'); %s;\n", out, line)
		}
	}
	runIn(t, exports, python, "-c", imports+inPython)
	runIn(t, exports, "octave-cli", "--no-history", "--eval", inOctave)
	for _, entry := range entries {
		exported, _ := filepath.Glob(filepath.Join(exports, entry.Name(), "flock.*"))
		flock, err := read(strings.Join(exported, ""))
		want := pair
		if entry.Name() == "conf.gro" {
			want = []float64{2, 2, 0, 1, 0, 0, 5, 8, 0, 0, 2, 0}
		}
		if err != nil || !floats.EqualApprox(statesOf(flock), want, 1e-6) {
			t.Errorf("%s: %v", entry.Name(), err)
		}
	}
}
