package journal

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"edged/engine/report"
)

func grant(detail string) report.Event {
	return report.Event{Kind: report.FloorGranted, Detail: detail}
}

func mustWrite(t *testing.T, disk *files, events ...report.Event) {
	t.Helper()
	defer disk.close()
	if n, err := disk.write(events, false); n != len(events) || err != nil {
		t.Fatalf("wrote %d of %d: %v", n, len(events), err)
	}
}

func mustRead(t *testing.T, dir string) Contents {
	t.Helper()
	contents, err := Read(dir)
	if err != nil {
		t.Fatal(err)
	}
	return contents
}

func TestTornRecordCostsOnlyItself(t *testing.T) {
	dir := t.TempDir()
	disk := newFiles(dir)
	mustWrite(t, disk, grant("first"), grant("torn"))
	whole, _ := os.ReadFile(disk.path(1))
	for cut := bytes.IndexByte(whole, '\n') + 1; cut < len(whole); cut++ {
		want := []string{"1 first", "2 later"}
		if cut == len(whole)-1 {
			want = []string{"1 first", "2 torn", "3 later"}
		}
		for _, zeros := range []int{0, len(whole) - cut} {
			if err := os.WriteFile(disk.path(1), append(whole[:cut:cut], make([]byte, zeros)...), 0o600); err != nil {
				t.Fatal(err)
			}
			mustWrite(t, newFiles(dir), grant("later"))
			var got []string
			for _, r := range mustRead(t, dir).Records {
				got = append(got, fmt.Sprint(r.Sequence, " ", r.Detail))
			}
			if !slices.Equal(got, want) {
				t.Fatalf("cut at %d with %d zeros: got %q, want %q", cut, zeros, got, want)
			}
		}
	}
}

func TestSizeIsBoundedAndTheNewestRecordsStayInOrder(t *testing.T) {
	const total = 200
	dir := t.TempDir()
	disk := newFiles(dir)
	disk.maxSize, disk.maxCount = 1000, 3
	for restart := range 4 {
		var events []report.Event
		for i := range total / 4 {
			events = append(events, grant(strconv.Itoa(restart*total/4+i+1)))
		}
		mustWrite(t, disk, events...)
	}
	numbers, _ := disk.list()
	for _, number := range numbers {
		if info, _ := os.Stat(disk.path(number)); info.Size() > 1200 || info.Mode().Perm() != 0o600 {
			t.Errorf("file %d has %d bytes and mode %v", number, info.Size(), info.Mode())
		}
	}
	records := mustRead(t, dir).Records
	if len(numbers) != 3 || len(records) < 20 {
		t.Fatalf("%d files hold %d records", len(numbers), len(records))
	}
	for i, r := range records {
		if want := total - len(records) + i + 1; r.Sequence != uint64(want) || r.Detail != strconv.Itoa(want) {
			t.Fatalf("got %+v, want number %d", r, want)
		}
	}
}

func TestNewerRecordsAreSkippedAndCountedOn(t *testing.T) {
	dir := t.TempDir()
	disk := newFiles(dir)
	mustWrite(t, disk)
	body := []byte(`{"v":2,"sequence":41,"detail":{"richer":true}}`)
	if err := os.WriteFile(disk.path(1), fmt.Appendf(nil, "%s %s\n", checksum(body), body), 0o600); err != nil {
		t.Fatal(err)
	}
	mustWrite(t, disk, grant("after a downgrade"))
	got := mustRead(t, dir)
	if len(got.Records) != 1 || got.Records[0].Sequence != 42 || !strings.Contains(fmt.Sprint(got.Skipped), "newer version") {
		t.Fatalf("got %+v", got)
	}
}

func TestVersion1SamplePrintsInEveryFormat(t *testing.T) {
	records := mustRead(t, "testdata/v1").Records
	printed := func(format Format) string {
		var out strings.Builder
		if err := Print(&out, records, format); err != nil {
			t.Fatal(err)
		}
		return out.String()
	}
	for format, want := range map[Format]string{
		Text: `     1  2026-03-01T09:00:00.000Z  started                                              edged 1.0
     2  2026-03-01T09:00:05.250Z  floor-granted            ann           fireground
     3  1970-01-01T00:00:09.000Z  alert-raised             bob           fireground    =1+1,\x1b[2J
`,
		CSV: `sequence,time,kind,user,group,detail
1,2026-03-01T09:00:00.000Z,started,,,edged 1.0
2,2026-03-01T09:00:05.250Z,floor-granted,sip:ann@fire.example.org,sip:fireground@fire.example.org,
3,1970-01-01T00:00:09.000Z,alert-raised,sip:bob@fire.example.org,sip:fireground@fire.example.org,"'=1+1,\x1b[2J"
`,
	} {
		if got := printed(format); got != want {
			t.Errorf("%s: got\n%swant\n%s", format, got, want)
		}
	}
	var back []Record
	if err := json.Unmarshal([]byte(printed(JSON)), &back); err != nil || !reflect.DeepEqual(back, records) {
		t.Errorf("JSON reads back as %+v, %v", back, err)
	}
}

func FuzzParse(f *testing.F) {
	sample, _ := os.ReadFile("testdata/v1/journal/00000001.log")
	f.Add(sample)
	f.Add([]byte("00000000 \n\x00\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		last, _ := appendLine([]byte("\n"), Record{7, grant("last")})
		var contents Contents
		contents.parse("fuzz", slices.Concat(data, last))
		if n := len(contents.Records); n == 0 || contents.Records[n-1].Detail != "last" {
			t.Fatalf("earlier bytes cost a later record: %+v", contents)
		}
	})
}

func TestJournalGoesOnAfterItsFolderIsDeleted(t *testing.T) {
	dir := t.TempDir()
	disk := newFiles(dir)
	if _, err := disk.write([]report.Event{grant("gone")}, false); err != nil {
		t.Fatal(err)
	}
	if err := os.RemoveAll(disk.dir); err != nil {
		t.Fatal(err)
	}
	mustWrite(t, disk, grant("kept"))
	if got := mustRead(t, dir).Records; len(got) != 1 || got[0].Detail != "kept" {
		t.Fatalf("got %+v", got)
	}
}
