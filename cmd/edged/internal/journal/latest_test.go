package journal

import (
	"math"
	"os"
	"slices"
	"testing"

	"edged/engine/report"
)

func TestLatestPagesBackAcrossFilesAndDamage(t *testing.T) {
	dir := t.TempDir()
	if records, err := Latest(dir, 5, math.MaxUint64); err != nil || len(records) != 0 {
		t.Fatalf("with no journal: %v, %v", records, err)
	}
	disk := newFiles(dir)
	disk.maxSize = 200
	defer disk.close()
	if _, err := disk.write(make([]report.Event, 10), false); err != nil || disk.number < 3 {
		t.Fatalf("%d files: %v", disk.number, err)
	}
	if err := os.WriteFile(disk.path(disk.number+1), []byte("\x00\x00torn"), 0o600); err != nil {
		t.Fatal(err)
	}
	for before, want := range map[uint64][]uint64{math.MaxUint64: {10, 9, 8, 7, 6}, 6: {5, 4, 3, 2, 1}, 3: {2, 1}, 1: nil} {
		records, err := Latest(dir, 5, before)
		var got []uint64
		for _, record := range records {
			got = append(got, record.Sequence)
		}
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("before %d: got %v, %v, want %v", before, got, err, want)
		}
	}
}
