// Package bundle is the file that carries one configuration to one vehicle: a
// line of JSON, and then minisign signatures of that line. The settings in it, and
// the files that they name, are encrypted with age, so that whoever stores or
// carries it learns no secret.
package bundle

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"aead.dev/minisign"
	"filippo.io/age"
)

const (
	// Extension ends a bundle's file name, which starts with its vehicle's.
	Extension = ".bundle"
	// MaxSize has room for the largest configuration, in base64.
	MaxSize = 12 << 20
	// MaxSerial is the largest whole number that every reader of JSON keeps.
	MaxSerial = 1<<53 - 1

	format         = "edged-bundle"
	version        = 1
	signatureLines = 4
	maxSignatures  = 16
)

var errTooLarge = fmt.Errorf("it is larger than %d MiB", MaxSize>>20)

// Header is what anybody can read of a bundle.
type Header struct {
	Fleet   string    `json:"fleet"`
	Vehicle string    `json:"vehicle"`
	Serial  uint64    `json:"serial"`
	Built   time.Time `json:"built"`
	// Keys are the public keys that the vehicle is to trust from now on.
	Keys []string `json:"keys"`
}

type manifest struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
	Header
	Settings []byte `json:"settings"`
	// Files has no version of its own, so that an edged which knows nothing of it
	// still takes the bundle that names its new firmware.
	Files []byte `json:"files,omitempty"`
}

// Bundle is a file that has a bundle's form. Until Verify, it is only a claim.
type Bundle struct {
	Header
	settings, files, signed []byte
	signatures              [][]byte
}

// Seal makes a bundle that each of readers can decrypt, with a signature by each of signers.
func Seal(h Header, settings []byte, readers []age.Recipient, signers []minisign.PrivateKey, files ...File) ([]byte, error) {
	m := manifest{Format: format, Version: version, Header: h}
	var err error
	if m.Settings, err = encrypt(settings, readers); err != nil {
		return nil, err
	}
	if len(files) > 0 {
		packed, err := pack(files)
		if err == nil {
			m.Files, err = encrypt(packed, readers)
		}
		if err != nil {
			return nil, err
		}
	}
	line, err := json.Marshal(m)
	if err != nil {
		return nil, err
	}
	line = append(line, '\n')
	hashed := minisign.NewReader(bytes.NewReader(line))
	_, _ = io.Copy(io.Discard, hashed) // memory does not fail
	data := slices.Clone(line)
	for _, key := range signers {
		signature := hashed.SignWithComments(key, fmt.Sprintf("%s/%s serial %d", h.Fleet, h.Vehicle, h.Serial), "key "+KeyID(key.ID()))
		data = append(append(data, bytes.TrimSpace(signature)...), '\n')
	}
	if len(data) > MaxSize {
		return nil, errTooLarge
	}
	return data, nil
}

func encrypt(plain []byte, readers []age.Recipient) ([]byte, error) {
	var encrypted bytes.Buffer
	w, err := age.Encrypt(&encrypted, readers...)
	if err != nil {
		return nil, err
	}
	_, err = w.Write(plain)
	err = errors.Join(err, w.Close())
	return encrypted.Bytes(), err
}

// Parse takes back the line ends that git or an editor may have changed.
func Parse(data []byte) (*Bundle, error) {
	if len(data) > MaxSize {
		return nil, errTooLarge
	}
	data = bytes.ReplaceAll(bytes.TrimSpace(bytes.TrimPrefix(data, []byte("\ufeff"))), []byte("\r\n"), []byte("\n"))
	lines := bytes.SplitAfterN(data, []byte("\n"), 1+maxSignatures*signatureLines)
	var m manifest
	err := json.Unmarshal(lines[0], &m)
	switch {
	case m.Format == format && m.Version > version:
		return nil, fmt.Errorf("it is version %d, and this edged reads only up to version %d", m.Version, version)
	case err != nil || m.Format != format || m.Version < 1 || m.Serial < 1 || m.Serial > MaxSerial:
		return nil, errors.New("it is not a bundle, or it is cut short; edged fleet build makes them")
	}
	b := &Bundle{Header: m.Header, settings: m.Settings, files: m.Files, signed: lines[0]}
	for signature := range slices.Chunk(lines[1:], signatureLines) {
		b.signatures = append(b.signatures, bytes.Join(signature, nil))
	}
	return b, nil
}

// Verify requires a signature by one of the trusted public keys. It also requires
// one by a key that the bundle hands on, so that a slip in a rotation cannot leave
// a vehicle trusting only keys that nobody has.
func (b *Bundle) Verify(trusted []string) error {
	if len(b.signatures) == 0 {
		return errors.New("it is not signed")
	}
	switch valid, known := b.signedBy(trusted); {
	case !known:
		return errors.New("it is not signed by a key that this vehicle trusts")
	case !valid:
		return errors.New("it was altered after it was signed")
	}
	if valid, _ := b.signedBy(b.Keys); !valid {
		return errors.New("it is signed by none of the keys that it would have the vehicle trust")
	}
	return nil
}

func (b *Bundle) signedBy(keys []string) (valid, known bool) {
	for _, text := range keys {
		var key minisign.PublicKey
		if key.UnmarshalText([]byte(text)) != nil {
			continue
		}
		for _, raw := range b.signatures {
			var signature minisign.Signature
			if signature.UnmarshalText(raw) != nil || signature.KeyID != key.ID() {
				continue
			}
			if known = true; minisign.Verify(key, b.signed, raw) {
				return true, true
			}
		}
	}
	return false, known
}

// Settings decrypts the configuration with an age secret key.
func (b *Bundle) Settings(identity string) ([]byte, error) { return decrypt(b.settings, identity) }

func decrypt(encrypted []byte, identity string) ([]byte, error) {
	key, err := age.ParseX25519Identity(identity)
	if err != nil {
		return nil, errors.New("the key to decrypt it with is not an age secret key")
	}
	plain, err := age.Decrypt(bytes.NewReader(encrypted), key)
	if _, other := errors.AsType[*age.NoIdentityMatchError](err); other {
		return nil, fmt.Errorf("it is not encrypted to %v", key.Recipient())
	}
	if err != nil {
		return nil, fmt.Errorf("it cannot be decrypted: %w", err)
	}
	return io.ReadAll(plain)
}

// Digest names a file, however bad, whatever its line ends.
func Digest(data []byte) string {
	sum := sha256.Sum256(bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n")))
	return hex.EncodeToString(sum[:16])
}

// KeyID is as the minisign program prints it.
func KeyID(id uint64) string { return fmt.Sprintf("%016X", id) }
