package journal

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"slices"
)

// Latest returns up to limit records with a sequence below before, newest first.
// It holds one file in memory at a time, and passes over what is damaged.
func Latest(stateDir string, limit int, before uint64) ([]Record, error) {
	disk, records := newFiles(stateDir), []Record{}
	numbers, err := disk.list()
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, number := range slices.Backward(numbers) {
		if len(records) == limit {
			break
		}
		data, _ := os.ReadFile(disk.path(number)) // a bad block must not hide the other files
		for len(data) > 0 && len(records) < limit {
			end := bytes.LastIndexAny(data, "\n\x00")
			if record, err := parseLine(data[end+1:]); err == nil && record.Sequence < before {
				records = append(records, record)
			}
			data = data[:max(end, 0)]
		}
	}
	return records, nil
}
