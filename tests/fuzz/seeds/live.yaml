version: 1
area: 1
listen: 127.0.0.1:7400
allow_plain_tcp: true
coordinator: {key_file: keys/coordinator.key}
live:
  feedback: false
  holdover_s: 30
  ranges:
    - {bus: 61, quantity: vm_pu, phase: a, min: 0.8, max: 1.2}
    - {branch: 7, quantity: q_mvar, max: 3}
  safe:
    - {device: store, p_mw: 0}
  connections:
    - {type: mqtt, address: broker.example, prefix: site/a, write: true, username: a}
    - type: modbus
      address: 192.0.2.10:502
      write: true
      inputs:
        - {bus: 61, quantity: load_mw, register: 0, table: input, type: float32, scale: 0.001}
        - {branch: 7, quantity: p_mw, phase: b, register: 2, type: int16, min: -4, max: 4}
        - {branch: 7, quantity: closed, register: 3, table: coil, invert: true}
        - {branch: 8, quantity: closed, register: 3, table: discrete}
        - {device: store, quantity: in_service, register: 4, type: uint32, bit: 17}
      outputs:
        - {bus: 61, quantity: shed_mw, register: 22, type: float32}
        - {device: store, quantity: p_mw, register: 20, type: int32, word_order: little}
