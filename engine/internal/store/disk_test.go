package store

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"
)

const name = "state.json"

func put(t *testing.T, path string, data []byte) {
	t.Helper()
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
}

func encoded(value string, version int) []byte {
	data, _ := encode(value, version, time.Now())
	return data
}

// openIn passes on every report but slowness, which a busy machine may cause.
func openIn(t *testing.T, dir string) (*File[string], Loaded[string], <-chan error) {
	reports := make(chan error, 16)
	file, loaded := Open[string](dir, name, 1, func(err error) {
		if err != nil && !errors.Is(err, ErrSlow) {
			reports <- err
		}
	})
	t.Cleanup(func() {
		file.Close()
		<-file.stopped
	})
	return file, loaded, reports
}

func TestSavedValueIsFoundAgainAndIsPrivate(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new", "state")
	file, loaded, reports := openIn(t, dir)
	file.Save("<é>", nil)
	file.Close()
	<-file.stopped
	if loaded.Found || len(reports) != 0 {
		t.Fatalf("a first start found %+v, with %d reports", loaded, len(reports))
	}
	if _, loaded, _ = openIn(t, dir); !loaded.Found || loaded.Value != "<é>" {
		t.Fatalf("found %+v", loaded)
	}
	for _, path := range []string{dir, filepath.Join(dir, name)} {
		if info, err := os.Stat(path); err != nil || info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%s: %v, %v", path, info, err)
		}
	}
}

func TestWriteCutAtEveryByteLeavesTheOldStateOrTheNew(t *testing.T) {
	d, next := newDisk(t.TempDir(), name), encoded("new", 1)
	put(t, d.path, encoded("old", 1))
	for cut := range len(next) + 1 {
		want := "old"
		if cut == len(next) {
			want = "new"
		}
		// A file system may record the length before the data, and fill with zeros.
		for _, rest := range [][]byte{nil, make([]byte, len(next)-cut)} {
			put(t, d.temp, append(next[:cut:cut], rest...))
			var got string
			loss := newDisk(d.dir, name).load(func(data []byte) error {
				loaded, err := decode[string](data, 1, time.Now())
				if err == nil {
					got = loaded.Value
				}
				return err
			})
			if got != want || loss != nil {
				t.Fatalf("cut at %d: got %q, %v, want %q", cut, got, loss, want)
			}
		}
	}
}

func TestStateFromATemporaryFileSurvivesASecondCut(t *testing.T) {
	d := newDisk(t.TempDir(), name)
	put(t, d.path, encoded("old", 1))
	put(t, d.temp, encoded("new", 1))
	for start := range 2 {
		file, loaded, _ := openIn(t, d.dir)
		if !file.Flush(time.Minute) || loaded.Value != "new" {
			t.Fatalf("start %d found %+v", start, loaded)
		}
		put(t, d.temp, []byte(`{"crc`))
	}
}

func TestEveryFlippedBitIsNoticedOrHarmless(t *testing.T) {
	whole := encoded("value", 1)
	for bit := range 8 * len(whole) {
		data := bytes.Clone(whole)
		data[bit/8] ^= 1 << (bit % 8)
		if loaded, err := decode[string](data, 1, time.Now()); err == nil && loaded.Value != "value" {
			t.Fatalf("bit %d: read %q", bit, loaded.Value)
		}
	}
}

func TestUnreadableFileIsKeptAsideAndReported(t *testing.T) {
	for suffix, c := range map[string]struct {
		data []byte
		want error
	}{
		".damaged": {[]byte("noise"), errDamaged},
		".newer":   {encoded("future", 2), errNewer},
	} {
		d := newDisk(t.TempDir(), name)
		put(t, d.path, c.data)
		file, loaded, reports := openIn(t, d.dir)
		if err := <-reports; loaded.Found || !errors.Is(err, c.want) {
			t.Errorf("found %+v and reported %v, want %v", loaded, err, c.want)
		}
		file.Save("fresh", nil)
		file.Flush(time.Minute)
		if kept, err := os.ReadFile(d.path + suffix); !bytes.Equal(kept, c.data) {
			t.Errorf("kept %q, %v", kept, err)
		}
	}
}

func TestUnusableDirectoryIsReportedBeforeAnySave(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "state")
	put(t, dir, nil)
	file, _, reports := openIn(t, dir)
	if err := <-reports; !errors.Is(err, syscall.ENOTDIR) {
		t.Errorf("reported %v", err)
	}
	if err := os.Remove(dir); err != nil {
		t.Fatal(err)
	}
	file.Save("late", nil)
	file.Flush(time.Minute)
	if _, loaded, _ := openIn(t, dir); loaded.Value != "late" {
		t.Fatalf("found %+v", loaded)
	}
}
