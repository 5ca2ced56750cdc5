# The secret key here is for tests.
version: 1
gateway:
  name: v0
  domain: example.org
fleet:
  name: county
  vehicle: v0
  keys:
    - RWQAuxB1wIp0azExoJG3THcA596m7ZcESDs/ZlazhvCfcnAnf6T/Ol7i
  identity: AGE-SECRET-KEY-1QUXLGV4J7T6QCZRPSG66AH3GV2E2W84MSSL363HM7EFMLSMN5W8QG224JV
