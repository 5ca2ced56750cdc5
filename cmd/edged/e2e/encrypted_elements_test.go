package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
)

// xmlsec runs xmlsec1 on a document, with a key under the XPK-ID 10203040.
func xmlsec(t *testing.T, key, document string, args ...string) string {
	t.Helper()
	const template = `<EncryptedData xmlns="http://www.w3.org/2001/04/xmlenc#" Type="http://www.w3.org/2001/04/xmlenc#Content">` +
		`<EncryptionMethod Algorithm="http://www.w3.org/2009/xmlenc11#aes128-gcm"/>` +
		`<KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><KeyName>ECAwQA==</KeyName></KeyInfo><CipherData><CipherValue/></CipherData></EncryptedData>`
	command := exec.CommandContext(t.Context(), "xmlsec1", append([]string{args[0], "--aeskey:ECAwQA==", "key"}, args[1:]...)...)
	command.Dir = t.TempDir()
	for name, text := range map[string]string{"key": key, "in": document, "template": template} {
		must(t, os.WriteFile(filepath.Join(command.Dir, name), []byte(text), 0o600))
	}
	output, err := command.Output()
	must(t, err)
	return string(output)
}

func TestXmlsecsElementsAreReadAndAWrongKeyGetsWarning140(t *testing.T) {
	t.Parallel()
	const key = "sixteen  letters"
	g := rig.Start(t, crew()+fmt.Sprintf("xml_keys: [{id: '10203040', key: '%x', users: [bob]}]\n", key))
	ann, bob := g.Register(as("ann")), g.Register(as("bob"))
	callWith := func(key string) *handheld.Message {
		request := ann.Invitation(scene)
		info := strings.Replace(request.Parts[1].Text, `<mcptt-request-uri type="Normal"`, `<mcptt-request-uri type="Encrypted"`, 1)
		request.Parts[1].Text = xmlsec(t, key, info, "--encrypt", "--xml-data", "in", "--node-name", "urn:3gpp:ns:mcpttInfo:1.0:mcptt-request-uri", "template")
		equal(t, "the group in clear", strings.Contains(request.Parts[1].Text, "scene"), false)
		return ann.Invite(request).Setup
	}
	refusal := callWith("some other  word")
	equal(t, "a wrong key", refusal.Status(), 403)
	warns(t, refusal, 140)
	equal(t, "the right key", callWith(key).Status(), 200)

	info := bob.Invited().Setup.Part(handheld.InfoType)
	equal(t, "a name in clear", strings.Contains(info, handheld.Domain), false)
	for strings.Contains(info, "<EncryptedData") {
		info = xmlsec(t, key, info, "--decrypt", "in")
	}
	equal(t, "the caller, decrypted", strings.Contains(info, ">"+handheld.URI("ann")+"<"), true)
	for where, text := range g.StopAndTell() {
		equal(t, "the key in "+where, strings.Contains(text, fmt.Sprintf("%x", key)), false)
	}
}
