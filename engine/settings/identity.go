package settings

import "crypto"

// XMLKey is an XML protection key (XPK, TS 33.180 9.3), for AES-128-GCM.
type XMLKey struct {
	ID  uint32
	Key [16]byte
	// Users and Peers are sent elements that are encrypted with it. Anybody may use it towards us.
	Users []ID
	Peers []string
}

// Tokens say which access tokens prove a user. With no keys, none does.
type Tokens struct {
	Issuer, Audience string
	// KeyFile is where Keys, the issuer's, were read from.
	KeyFile string
	Keys    []crypto.PublicKey
	// KeyURL serves more keys, which are cached. CA is PEM text or a path, for that server's certificate.
	KeyURL, CA string
}
