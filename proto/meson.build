protobuf_c = dependency('libprotobuf-c')
protoc_c = find_program('protoc-c')

schemas = ['control', 'envelope', 'job', 'peer', 'result', 'roll']

proto_sources = []
proto_headers = []
foreach schema : schemas
  generated = custom_target(
    schema + '.pb-c',
    input: schema + '.proto',
    output: [schema + '.pb-c.c', schema + '.pb-c.h'],
    command: [protoc_c, '--proto_path=@CURRENT_SOURCE_DIR@', '--c_out=@OUTDIR@', '@INPUT@'],
  )
  proto_sources += generated[0]
  proto_headers += generated[1]
endforeach

proto_library = static_library('proto', proto_sources, proto_headers, dependencies: protobuf_c)
proto = declare_dependency(
  sources: proto_headers,
  link_with: proto_library,
  include_directories: include_directories('.'),
  dependencies: protobuf_c,
)
