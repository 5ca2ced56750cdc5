package daemon

import (
	"math"
	"testing"
	"testing/fstest"
)

var cgroups = map[string]int64{
	"0::/system.slice/edged.service\n": 96 << 20,
	"0::/\n":                           math.MaxInt64,
	"5:cpu:/system.slice\n4:blkio,memory:/box/inner\n0::/\n": 64 << 20,
	"": math.MaxInt64,
}

func inCgroup(own string) fstest.MapFS {
	return fstest.MapFS{
		"proc/self/cgroup":                                    {Data: []byte(own)},
		"sys/fs/cgroup/system.slice/memory.max":               {Data: []byte("100663296\n")},
		"sys/fs/cgroup/system.slice/edged.service/memory.max": {Data: []byte("max\n")},
		"sys/fs/cgroup/memory/memory.limit_in_bytes":          {Data: []byte("67108864\n")},
	}
}

func TestTheLowestLimitOfEitherKindOfCgroupCounts(t *testing.T) {
	for own, want := range cgroups {
		if got := cgroupLimit(inCgroup(own)); got != want {
			t.Errorf("%q: got %d, want %d", own, got, want)
		}
	}
}

func FuzzCgroupLimit(f *testing.F) {
	for own := range cgroups {
		f.Add(own)
	}
	f.Fuzz(func(t *testing.T, own string) {
		if got := cgroupLimit(inCgroup(own)); got != math.MaxInt64 && got != 96<<20 && got != 64<<20 {
			t.Errorf("got %d", got)
		}
	})
}
