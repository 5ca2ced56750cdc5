version: "2"

run:
  tests: true
  build-tags: [board]
  allow-serial-runners: true

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - forbidigo
    - misspell
    - nilerr
    - unconvert
    - usestdlibvars
    - wastedassign
  settings:
    misspell:
      ignore-rules: [mosquitto]
    forbidigo:
      forbid:
        - pattern: ^time\.(Now|Since|Until|Sleep|After|AfterFunc|Tick|NewTimer|NewTicker)$
          msg: the rules know only package clock
    depguard:
      rules:
        engine:
          files: ["**/engine/**", "!$test"]
          deny:
            - { pkg: edged/cmd, desc: imports point from cmd to engine }
            - { pkg: edged/board, desc: the engine knows no board }
            - { pkg: edged/hal/, desc: "the engine knows hal's interfaces and none of its drivers" }
            - { pkg: github.com/goccy/go-yaml, desc: the engine knows no YAML }
            - { pkg: net/http, desc: the engine knows no HTTP }
        hardware:
          files: ["**/hal/**", "**/board/**"]
          deny:
            - { pkg: edged/engine, desc: hardware knows nothing of the engine }
            - { pkg: edged/cmd, desc: imports point from cmd to board }
        drivers:
          files: ["**/hal/**"]
          deny:
            - { pkg: edged/board, desc: imports point from board to hal }
        sipgo:
          files: ["!**/engine/internal/signalling/**"]
          deny:
            - { pkg: github.com/emiago/sipgo, desc: only signalling imports sipgo }
        rules:
          files:
            - "**/engine/internal/{client,clock,controlling,exchange,floor,participating,route,services,signal}/**"
            - "!$test"
          deny:
            - { pkg: net$, desc: rules do no I/O }
            - { pkg: os, desc: rules do no I/O }
            - { pkg: log, desc: rules report events }
            - { pkg: sync, desc: one loop owns the rules }
            - { pkg: context, desc: the rules never wait }
            - { pkg: crypto/rand, desc: the rules run from a seed }
            - { pkg: edged/engine/internal/signalling, desc: rules know no SIP types }
            - { pkg: edged/engine/internal/media, desc: rules steer voice through package route }
  exclusions:
    presets: [std-error-handling]
    rules:
      - linters: [forbidigo]
        path-except: engine/internal/(client|clock|controlling|exchange|floor|participating|route|services|signal)/

formatters:
  enable: [gofmt]
