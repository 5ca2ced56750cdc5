// Package rate counts how often each source does something, in bounded memory
// and with the time as an input, so that sockets and rules can both use it.
package rate

import "time"

// Limit allows Burst events at once, and then one each Interval.
type Limit struct {
	Burst    int
	Interval time.Duration
}

// Bucket is one source's account. The zero value is full.
type Bucket struct{ fullAt time.Duration }

// Wait is how long it is until the next event is allowed.
func (b *Bucket) Wait(limit Limit, now time.Duration) time.Duration {
	if b == nil {
		return 0
	}
	return max(0, b.fullAt-now-time.Duration(limit.Burst-1)*limit.Interval)
}

// Take counts an event if it is allowed, and reports whether it was.
func (b *Bucket) Take(limit Limit, now time.Duration) bool {
	allowed := b.Wait(limit, now) == 0
	if allowed {
		b.fullAt = max(b.fullAt, now) + limit.Interval
	}
	return allowed
}

// generation is how many sources a Table is sure to remember.
const generation = 4096

// Table has the buckets of the sources that were seen last. The zero value is empty.
type Table[K comparable] struct{ young, old map[K]*Bucket }

// Find returns a source's bucket, or nil.
func (t *Table[K]) Find(source K) *Bucket {
	b := t.young[source]
	if b == nil {
		if b = t.old[source]; b != nil {
			t.keep(source, b)
		}
	}
	return b
}

// Get returns a source's bucket, which may be a new one.
func (t *Table[K]) Get(source K) *Bucket {
	b := t.Find(source)
	if b == nil {
		b = new(Bucket)
		t.keep(source, b)
	}
	return b
}

func (t *Table[K]) keep(source K, b *Bucket) {
	if t.young == nil || len(t.young) == generation {
		// The old one's room is used again, so a full table keeps its size.
		if t.old, t.young = t.young, t.old; t.young == nil {
			t.young = map[K]*Bucket{}
		}
		clear(t.young)
	}
	t.young[source] = b
}
