# Renders a shot in chunks of frames, with `residua render` on each host of another farm manager.
specificationVersion: jobtemplate-2023-09
extensions:
  - TASK_CHUNKING
name: Residua render
description: Renders an animation. The frames of one chunk share their light.

parameterDefinitions:
  - name: Shot
    description: A .blend, USD or glTF file.
    type: PATH
    objectType: FILE
    dataFlow: IN
  - name: Frames
    description: In Open Job Description's notation, such as 1-96 or 1,5,10-20.
    type: STRING
  - name: ChunkSize
    description: Frames in each task. Long chunks save the most; short ones spread over more hosts.
    type: INT
    default: 48
    minValue: 1
  - name: OutputFolder
    type: PATH
    objectType: DIRECTORY
    dataFlow: OUT
  - name: OutputName
    description: One digit for each "#", and .exr or .png.
    type: STRING
    default: frame.####.exr
  - name: Size
    description: Such as 1920x1080, or a width alone to follow the camera's aspect.
    type: STRING
    default: "1280"
  - name: Samples
    description: Every frame is as clean as plain path tracing makes it with this many.
    type: INT
    default: 128
    minValue: 1
  - name: Flags
    description: More flags of `residua render`, quoted as in a shell, such as --environment 8.
    type: STRING
    default: ""
  - name: Program
    description: The residua program on the hosts.
    type: STRING
    default: residua

steps:
  - name: Render
    parameterSpace:
      taskParameterDefinitions:
        - name: Frames
          type: CHUNK[INT]
          range: "{{Param.Frames}}"
          chunks:
            defaultTaskCount: "{{Param.ChunkSize}}"
            rangeConstraint: CONTIGUOUS
    hostRequirements:
      attributes:
        - name: attr.worker.os.family
          anyOf: [linux]
    script:
      actions:
        onRun:
          # The values are arguments, never part of the script. xargs splits the first into words.
          command: bash
          args:
            - -c
            - >-
              mapfile -d '' flags < <(xargs -r printf '%s\0' <<<"$1");
              wait $! && exec "${@:2}" "${flags[@]}"
            - bash
            - "{{Param.Flags}}"
            - "{{Param.Program}}"
            - render
            - "{{Param.Shot}}"
            - --frames={{Task.Param.Frames}}
            - --output={{Param.OutputFolder}}/{{Param.OutputName}}
            - --size={{Param.Size}}
            - --spp={{Param.Samples}}
            - --progress=openjd
          cancelation:
            mode: NOTIFY_THEN_TERMINATE
            notifyPeriodInSeconds: 15
