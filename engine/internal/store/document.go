package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"time"
)

var (
	errDamaged = errors.New("damaged")
	errNewer   = errors.New("written by a newer edged")
)

// A router without a battery boots in 1970, and a bad time source can say anything.
const firstPlausibleYear, lastPlausibleYear = 2025, 2100

// envelope is the file. Its form is the same in every version.
type envelope struct {
	CRC32    uint32          `json:"crc32"`
	Document json.RawMessage `json:"document"`
}

type document struct {
	Version     int             `json:"version"`
	SavedMillis int64           `json:"saved_unix_ms"`
	Value       json.RawMessage `json:"value"`
}

func encode[T any](value T, version int, now time.Time) ([]byte, error) {
	encoded, err := json.Marshal(value)
	if err != nil {
		return nil, fmt.Errorf("encode the state: %w", err)
	}
	body, err := json.Marshal(document{version, now.UnixMilli(), encoded})
	if err != nil {
		return nil, err
	}
	return json.Marshal(envelope{crc32.ChecksumIEEE(body), body})
}

func decode[T any](data []byte, version int, now time.Time) (Loaded[T], error) {
	var (
		outer envelope
		inner document
		value T
	)
	if json.Unmarshal(data, &outer) != nil || crc32.ChecksumIEEE(outer.Document) != outer.CRC32 ||
		json.Unmarshal(outer.Document, &inner) != nil {
		return Loaded[T]{}, errDamaged
	}
	if inner.Version > version {
		return Loaded[T]{}, fmt.Errorf("%w (version %d; this one reads up to %d)", errNewer, inner.Version, version)
	}
	if err := json.Unmarshal(inner.Value, &value); err != nil {
		return Loaded[T]{}, fmt.Errorf("unreadable: %w", err)
	}
	return Loaded[T]{Value: value, Found: true, Downtime: downtime(time.UnixMilli(inner.SavedMillis), now)}, nil
}

func downtime(saved, now time.Time) time.Duration {
	if saved.Year() < firstPlausibleYear || now.Year() > lastPlausibleYear {
		return 0
	}
	return max(now.Sub(saved), 0)
}
