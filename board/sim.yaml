# No hardware. WAV files stand in for the microphone and the speaker, and the
# buttons are pressed through the console.
version: 1
description: A simulated board
tested: true
simulated: true
