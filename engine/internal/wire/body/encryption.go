package body

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"edged/engine/settings"
)

const (
	encryptionNamespace = "http://www.w3.org/2001/04/xmlenc#"
	aes128GCM           = "http://www.w3.org/2009/xmlenc11#aes128-gcm"
	// NonceSize is the length of the random number that each encrypted element needs.
	NonceSize = 12
)

// ErrUndecryptable does not say why, so that it tells a sender nothing of the key.
var ErrUndecryptable = errors.New("an encrypted element cannot be decrypted")

// XMLKeys decrypt the elements of TS 24.379 F.1.3.
type XMLKeys []settings.XMLKey

func aead(key *settings.XMLKey) cipher.AEAD {
	block, _ := aes.NewCipher(key.Key[:]) // the size is right
	gcm, _ := cipher.NewGCM(block)
	return gcm
}

func keyName(key *settings.XMLKey) string {
	return base64.StdEncoding.EncodeToString(binary.BigEndian.AppendUint32(nil, key.ID))
}

// decrypt puts the encrypted elements below e in clear.
func (k XMLKeys) decrypt(e *element) error {
	for _, child := range e.children {
		if !child.encrypted() {
			if err := k.decrypt(child); err != nil {
				return err
			}
			continue
		}
		plain, err := k.open(child.child("EncryptedData"))
		if err != nil {
			return err
		}
		content, err := parseTree(slices.Concat([]byte("<content>"), plain, []byte("</content>")))
		if err != nil {
			return ErrUndecryptable
		}
		child.attributes, child.content, child.children = nil, content.content, content.children
	}
	return nil
}

// open tries every key if the sender names none.
func (k XMLKeys) open(data *element) ([]byte, error) {
	name, algorithm := data.child("KeyInfo", "KeyName").text(), data.child("EncryptionMethod").attribute("Algorithm")
	sealed, err := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(data.child("CipherData", "CipherValue").text()), ""))
	if err != nil || len(sealed) < NonceSize || algorithm != "" && algorithm != aes128GCM {
		return nil, ErrUndecryptable
	}
	for i := range k {
		if name == "" || name == keyName(&k[i]) {
			if plain, err := aead(&k[i]).Open(nil, sealed[:NonceSize], sealed[NonceSize:], nil); err == nil {
				return plain, nil
			}
		}
	}
	return nil, ErrUndecryptable
}

// sensitive finds the elements that F.1.3 lets be encrypted, as Info.Marshal writes them.
var sensitive = regexp.MustCompile(`<(mcptt-access-token|mcptt-request-uri|mcptt-calling-user-id|mcptt-called-party-id|mcptt-calling-group-id|` +
	`emergency-ind|alert-ind|imminentperil-ind|originated-by|mcptt-client-id) type="Normal">\s*(<\w+>[^<]*</\w+>)\s*`)

// EncryptInfo encrypts those elements in what Info.Marshal returned.
func EncryptInfo(info []byte, key *settings.XMLKey, nonce func() [NonceSize]byte) []byte {
	return sensitive.ReplaceAllFunc(info, func(found []byte) []byte {
		parts, iv := sensitive.FindSubmatch(found), nonce()
		sealed := aead(key).Seal(iv[:], iv[:], parts[2], nil)
		return fmt.Appendf(nil, `<%s type="Encrypted"><EncryptedData xmlns="%s" Type="%[2]sContent"><EncryptionMethod Algorithm="%s"/>`+
			`<KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><KeyName>%s</KeyName></KeyInfo>`+
			`<CipherData><CipherValue>%s</CipherValue></CipherData></EncryptedData>`,
			parts[1], encryptionNamespace, aes128GCM, keyName(key), base64.StdEncoding.EncodeToString(sealed))
	})
}
