package text

import (
	"bytes"
	"errors"
	"regexp"
)

// Advice ends with its line of code, after "in Python: " or the like, so that it can be copied and tested.

// SaveInOctave is the advice for Octave's own formats.
const SaveInOctave = `save it again in Octave: s = load(FILE); save('-v7', 'flock.mat', '-struct', 's')`

const pickled = `a pickle, which is never opened; if you trust it, export it in Python: pandas.read_pickle(FILE).to_csv("flock.csv")`

// foreign has the first bytes of formats that are not read, and how to export each.
var foreign = map[string]string{
	"\x89HDF":    `an HDF5 file; export its array or table in Python: numpy.save("flock.npy", h5py.File(FILE)["DATASET"][()])`,
	"MATLAB 7.3": `a MAT 7.3 file, which is HDF5; save it again in MATLAB: load(FILE); save('flock.mat', 'x', 'v', '-v7')`,
	"MATLAB 5":   "a MAT file that is packed or damaged; unpack it first",
	"Octave-1-":  "Octave's binary format; " + SaveInOctave,
	"PAR1":       `a Parquet file; export it in Python: pandas.read_parquet(FILE).to_csv("flock.csv", index=False)`,
	"SQLite format 3": `an SQLite database, whose tables "select name from sqlite_master" lists; ` +
		`export one in Python: pandas.read_sql("select * from TABLE", sqlite3.connect(FILE)).to_csv("flock.csv", index=False)`,
	"\x80\x04\x95":     pickled,
	"\x80\x05\x95":     pickled,
	"\x80\x02":         pickled,
	"\x80\x03":         pickled,
	"PK\x03\x04":       "a zip archive, or a spreadsheet that is damaged or no .xlsx; unpack it, or save it as .xlsx or CSV",
	"\xd0\xcf\x11\xe0": "a spreadsheet in the old .xls format, or one with a password; save it as .xlsx or CSV",
	"\x93NUMPY":        "a NumPy array, not text; unpack it first",
}

func refuseBinary(head []byte) error {
	for magic, kind := range foreign {
		if bytes.HasPrefix(head, []byte(magic)) {
			return errors.New("this is " + kind)
		}
	}
	if matVersion4.Match(head) {
		return errors.New("this is a MAT file of version 4; " + SaveInOctave)
	}
	return nil
}

// matVersion4 has no mark. It begins with five integers: a type, two sizes, whether it is complex, and the length of the name that follows.
var matVersion4 = regexp.MustCompile(`(?s)^[\x00-\x34]\x00{3}.{4,8}[\x00\x01]\x00{3}[\x02-\x40]\x00{3}[A-Za-z]\w*\x00`)
