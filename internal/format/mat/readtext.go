package mat

import "io"

// ReadText returns a variable that Text wrote, or "" if the file has none of that name.
func ReadText(file io.ReaderAt, size int64, name string) (string, error) {
	all, err := variables(file, size)
	if err != nil {
		return "", err
	}
	for _, v := range all {
		h, rest, err := v.begin()
		if err != nil {
			return "", err
		}
		if h.name != name || h.class != classChar {
			continue
		}
		kind, length, content, err := v.element(rest)
		if err != nil {
			return "", err
		}
		data, err := io.ReadAll(io.LimitReader(content, int64(length)))
		return decodeText(kind, data, v.order), err
	}
	return "", nil
}
