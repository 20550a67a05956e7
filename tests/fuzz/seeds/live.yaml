version: 1
area: 1
listen: 127.0.0.1:7400
allow_plain_tcp: true
live:
  safe:
    - {device: store, p_mw: 0}
  connections:
    - {type: mqtt, address: broker.example, prefix: site/a, write: true, username: a}
    - type: modbus
      address: 192.0.2.10:502
      write: true
      inputs:
        - {bus: 61, quantity: load_mw, register: 0, table: input, type: float32, scale: 0.001}
      outputs:
        - {device: store, quantity: p_mw, register: 20, type: int32, word_order: little}
