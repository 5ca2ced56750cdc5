package bundle

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"path"
)

// maxFilesSize bounds what a bundle's files, unpacked, take of a router's memory.
const maxFilesSize = 8 << 20

var errFilesTooLarge = fmt.Errorf("its files come to more than %d MiB", maxFilesSize>>20)

// File is one that a bundle's settings name, and that travels with them.
type File struct {
	// Name is as in the settings, with slashes.
	Name    string
	Content []byte
}

// StoredName changes when the content does, and never leads out of a folder. So
// the files of two bundles lie side by side, and a change of settings changes them all at once.
func (f File) StoredName() string {
	sum := sha256.Sum256(f.Content)
	return hex.EncodeToString(sum[:16]) + "-" + path.Base(f.Name)
}

// Files decrypts the files with an age secret key.
func (b *Bundle) Files(identity string) ([]File, error) {
	if len(b.files) == 0 {
		return nil, nil
	}
	packed, err := decrypt(b.files, identity)
	if err != nil {
		return nil, err
	}
	files, err := unpack(packed)
	if err != nil {
		return nil, fmt.Errorf("it cannot be unpacked: %w", err)
	}
	return files, nil
}

func pack(files []File) ([]byte, error) {
	var packed bytes.Buffer
	zipper := gzip.NewWriter(&packed)
	archive, room := tar.NewWriter(zipper), maxFilesSize
	for _, file := range files {
		if room -= len(file.Content); room < 0 {
			return nil, errFilesTooLarge
		}
		if err := archive.WriteHeader(&tar.Header{Name: file.Name, Mode: 0o600, Size: int64(len(file.Content))}); err != nil {
			return nil, err
		}
		if _, err := archive.Write(file.Content); err != nil {
			return nil, err
		}
	}
	err := errors.Join(archive.Close(), zipper.Close())
	return packed.Bytes(), err
}

func unpack(packed []byte) (files []File, err error) {
	unzipped, err := gzip.NewReader(bytes.NewReader(packed))
	if err != nil {
		return nil, err
	}
	for archive, room := tar.NewReader(unzipped), int64(maxFilesSize); ; {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return files, nil
		} else if err != nil {
			return nil, err
		}
		if room -= header.Size; room < 0 {
			return nil, errFilesTooLarge
		}
		content, err := io.ReadAll(archive)
		if err != nil {
			return nil, err
		}
		files = append(files, File{header.Name, content})
	}
}
