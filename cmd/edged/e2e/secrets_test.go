package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/settings"
)

func TestNoSecretIsShownOrStored(t *testing.T) {
	t.Parallel()
	digests := settings.DigestsOf("bob", handheld.Domain, rig.Password("bob"))
	g := rig.New(t, strings.Replace(strings.Replace(crew(), rig.Password("ann"), "{file: ann.txt}", 1), rig.Password("bob"), fmt.Sprintf("{md5: '%s', sha-256: '%s'}", digests.MD5, digests.SHA256), 1)+
		withCab+"peers: [{name: county, secret: password-of-county}]\n")
	must(t, os.WriteFile(filepath.Join(g.Dir, "ann.txt"), []byte(rig.Password("ann")+"\n"), 0o600))
	g.Run()
	ann, bob := g.Register(as("ann")), g.Register(as("bob"))
	ann.Call(scene)
	talk(ann.Media, numbered('a', 5))
	hears(t, bob.Media, numbered('a', 5))
	guesser := g.Handheld(handheld.Options{User: "driver", Password: "password-of-nobody"})
	equal(t, "the answer to a wrong password", guesser.Do(guesser.Registration()).Status(), 403)

	for where, text := range g.StopAndTell() {
		for _, secret := range []string{"password-of-", "the-token-of", digests.MD5, digests.SHA256, "response="} {
			if strings.Contains(text, secret) {
				t.Errorf("%s has %q", where, secret)
			}
		}
	}
}
