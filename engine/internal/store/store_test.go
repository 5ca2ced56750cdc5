package store

import (
	"errors"
	"math"
	"slices"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// faultyDisk fails or hangs on demand, and records what it and health were given.
type faultyDisk struct {
	mu      sync.Mutex
	err     error
	hang    chan struct{}
	written []int
	reports []error
}

func (d *faultyDisk) String() string { return "faulty" }

func (d *faultyDisk) load(func([]byte) error) error { return d.write(nil) }

func (d *faultyDisk) write(data []byte) error {
	d.mu.Lock()
	hang := d.hang
	d.mu.Unlock()
	if hang != nil {
		<-hang
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.err == nil && data != nil {
		loaded, _ := decode[int](data, 1, time.Now())
		d.written = append(d.written, loaded.Value)
	}
	return d.err
}

func (d *faultyDisk) health(err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.reports = append(d.reports, err)
}

func (d *faultyDisk) set(err error, hang chan struct{}) {
	synctest.Wait()
	d.mu.Lock()
	defer d.mu.Unlock()
	d.err, d.hang = err, hang
}

func (d *faultyDisk) expect(t *testing.T, written []int, reports ...error) {
	t.Helper()
	synctest.Wait()
	d.mu.Lock()
	defer d.mu.Unlock()
	if !slices.Equal(d.written, written) || !slices.EqualFunc(d.reports, reports, errors.Is) {
		t.Fatalf("wrote %v and reported %v, want %v and %v", d.written, d.reports, written, reports)
	}
}

func TestFullDiskIsReportedOnceAndRetried(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk := &faultyDisk{}
		file, _ := open[int](disk, 1, disk.health)
		defer file.Close()
		disk.set(syscall.ENOSPC, nil)
		done := make(chan struct{})
		file.Save(7, func() { close(done) })
		<-done
		if file.Flush(time.Minute) {
			t.Fatal("Flush succeeded on a full disk")
		}
		disk.expect(t, nil, syscall.ENOSPC)

		disk.set(nil, nil)
		if !file.Flush(time.Minute) {
			t.Fatal("the write was not retried")
		}
		disk.expect(t, []int{7}, syscall.ENOSPC, nil)
	})
}

func TestHungDiskHoldsUpNobodyAndTheLatestValueWins(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk, hang := &faultyDisk{}, make(chan struct{})
		file, _ := open[int](disk, 1, disk.health)
		defer file.Close()
		disk.set(nil, hang)
		for value := 1; value <= 3; value++ {
			start, done := time.Now(), make(chan struct{})
			file.Save(value, func() { close(done) })
			<-done
			if waited := time.Since(start); waited != slowAfter {
				t.Fatalf("done came after %v, want %v", waited, slowAfter)
			}
		}
		disk.expect(t, nil, ErrSlow)
		close(hang)
		disk.expect(t, []int{1, 3}, ErrSlow, nil)
	})
}

func TestDoneWaitsForItsOwnValue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk, gate := &faultyDisk{}, make(chan struct{})
		file, _ := open[int](disk, 1, disk.health)
		defer file.Close()
		disk.set(nil, gate)
		done := make(chan int, 2)
		for value := 1; value <= 2; value++ {
			file.Save(value, func() { done <- value })
			synctest.Wait()
		}
		for value := 1; value <= 2; value++ {
			if len(done) != 0 {
				t.Fatalf("done came before value %d was written", value)
			}
			gate <- struct{}{}
			if got := <-done; got != value {
				t.Fatalf("done for %d, want %d", got, value)
			}
			synctest.Wait()
		}
	})
}

func TestOpenAndCloseAreBoundedOnAHungDisk(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk, start := &faultyDisk{hang: make(chan struct{})}, time.Now()
		file, _ := open[int](disk, 1, disk.health)
		file.Close()
		if took := time.Since(start); took != openTimeout+closeTimeout {
			t.Errorf("took %v", took)
		}
		disk.expect(t, nil, ErrSlow)
		close(disk.hang)
	})
}

func TestValueThatCannotBeEncodedIsReported(t *testing.T) {
	reports := make(chan error, 1)
	file, _ := Open[float64]("", "state.json", 1, func(err error) { reports <- err })
	file.Save(math.NaN(), nil)
	file.Close()
	if <-reports == nil {
		t.Fatal("no error was reported")
	}
}

func TestDowntime(t *testing.T) {
	now := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	for name, c := range map[string]struct {
		saved, now time.Time
		want       time.Duration
	}{
		"a minute":        {now.Add(-time.Minute), now, time.Minute},
		"clock went back": {now.Add(time.Minute), now, 0},
		"saved in 1970":   {time.Unix(60, 0), now, 0},
		"loaded in 1970":  {now, time.Unix(60, 0), 0},
		"far future":      {now, now.AddDate(200, 0, 0), 0},
	} {
		data, _ := encode(1, 1, c.saved)
		if got, err := decode[int](data, 1, c.now); err != nil || got.Downtime != c.want {
			t.Errorf("%s: got %v, %v, want %v", name, got.Downtime, err, c.want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	whole, _ := encode([]string{"ann"}, 1, time.Unix(0, 0))
	f.Add(whole)
	f.Add([]byte(`{}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		if loaded, err := decode[[]string](data, 1, time.Now()); loaded.Found == (err != nil) {
			t.Fatalf("found is %v with error %v", loaded.Found, err)
		}
	})
}
