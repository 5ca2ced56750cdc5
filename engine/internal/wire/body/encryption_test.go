package body

import (
	"bytes"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"
)

var (
	someKeys   = XMLKeys{{ID: 1, Key: [16]byte{1}}, {ID: 0x10203040, Key: [16]byte{2}}}
	someCaller = &Info{CallingUser: "sip:ann@example.org"}
)

func sealedCaller() []byte {
	return EncryptInfo(someCaller.Marshal(), &someKeys[1], func() [NonceSize]byte { return [NonceSize]byte{3} })
}

func TestEncryptionAgreesWithXmlsecBothWays(t *testing.T) {
	dir := t.TempDir()
	xmlsec := func(files map[string][]byte, verb string, args ...string) []byte {
		files["key"] = someKeys[1].Key[:]
		for name, data := range files {
			if err := os.WriteFile(filepath.Join(dir, name), data, 0o600); err != nil {
				t.Fatal(err)
			}
		}
		command := exec.Command("xmlsec1", append([]string{verb, "--aeskey:ECAwQA==", "key"}, args...)...)
		command.Dir = dir
		output, err := command.Output()
		if err != nil {
			t.Fatalf("xmlsec1 %s: %v, with %s", verb, err, files)
		}
		return output
	}
	ours := sealedCaller()
	if opened := xmlsec(map[string][]byte{"in": ours}, "--decrypt", "in"); bytes.Contains(ours, []byte("ann@")) || !bytes.Contains(opened, []byte(">sip:ann@example.org</mcpttURI>")) {
		t.Errorf("%s was decrypted as %s", ours, opened)
	}

	template := regexp.MustCompile(`<EncryptedData.*<CipherValue>`).Find(ours)
	theirs := xmlsec(map[string][]byte{"in": someCaller.Marshal(), "template": append(bytes.Clone(template), "</CipherValue></CipherData></EncryptedData>"...)},
		"--encrypt", "--xml-data", "in", "--node-name", "urn:3gpp:ns:mcpttInfo:1.0:mcptt-calling-user-id", "template")
	if info, err := someKeys.ParseInfo(theirs); err != nil || info.CallingUser != someCaller.CallingUser || bytes.Contains(theirs, []byte("ann@")) {
		t.Errorf("%s was read as %+v, %v", theirs, info, err)
	}
	for _, wrong := range []XMLKeys{nil, {{ID: 1, Key: someKeys[1].Key}}, {{ID: someKeys[1].ID}}} {
		if _, err := wrong.ParseInfo(theirs); !errors.Is(err, ErrUndecryptable) {
			t.Errorf("with the wrong key: %v", err)
		}
	}
}

func FuzzDecrypt(f *testing.F) {
	f.Add(sealedCaller())
	f.Fuzz(func(t *testing.T, data []byte) {
		if info, err := someKeys.ParseInfo(data); (info == nil) == (err == nil) {
			t.Errorf("got %v and %v", info, err)
		}
	})
}
