# What every vehicle gets, in the keys of a gateway's configuration. tags/TAG.yaml
# and vehicles/NAME.yaml override it. ${vehicle} is the vehicle's name.
version: 1

gateway:
  domain: fire.example.org

fleet:
  name: my-fleet
  # broker: mqtts://broker.example.org
  # url: https://fleet.example.org/bundles
  # folder: /media/usb

cab:
  user: ${vehicle}

users:                 # more may come from users.csv
  - id: ${vehicle}
    affiliate: [fireground]

groups:
  - id: fireground
    members: ["${vehicle}"]
