# The `metrics` address in each agent.yaml. Prometheus reads this file again when it changes.
# These are the addresses that `tieline split` gives eight agents on one machine.
- {targets: ["127.0.0.1:7408"], labels: {area: "1"}}
- {targets: ["127.0.0.1:7409"], labels: {area: "2"}}
- {targets: ["127.0.0.1:7410"], labels: {area: "3"}}
- {targets: ["127.0.0.1:7411"], labels: {area: "4"}}
- {targets: ["127.0.0.1:7412"], labels: {area: "5"}}
- {targets: ["127.0.0.1:7413"], labels: {area: "6"}}
- {targets: ["127.0.0.1:7414"], labels: {area: "7"}}
- {targets: ["127.0.0.1:7415"], labels: {area: "8"}}
