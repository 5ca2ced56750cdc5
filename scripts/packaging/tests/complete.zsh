# Presses Tab in an interactive zsh, with the completion in the folder named.
# A completion that never comes leaves it waiting, so run it with a timeout.
zmodload zsh/zpty
TERM=dumb zpty shell zsh -fi
zpty -w shell "fpath=(${(q)1} \$fpath); autoload compinit; compinit -u -D; bindkey -e; echo READ''Y"
zpty -r shell seen '*READY*'
touch some-file.yaml
for typed wanted in 'jour' journal 'press emer' emergency 'journal --format=cs' '--format=csv' 'run -c some-f' some-file.yaml; do
	zpty -w shell "edged $typed"$'\t'$' END\C-aecho "<" \C-e'
	zpty -r shell seen "*< edged *$wanted END*"
done
zpty -d shell
