format: rsp-instance
version: 1
name: idle-loop
channels: 1
epochs: 6
costs: {link: 10, channel: 1}
nodes:
- {id: r0c0, x: 0, y: 0}
- {id: r0c1, x: 1, y: 0}
- {id: r0c2, x: 2, y: 0}
- {id: r0c3, x: 3, y: 0}
- {id: r1c0, x: 0, y: 1}
- {id: r1c1, x: 1, y: 1}
- {id: r1c2, x: 2, y: 1}
- {id: r1c3, x: 3, y: 1}
- {id: r2c0, x: 0, y: 2}
- {id: r2c1, x: 1, y: 2}
- {id: r2c2, x: 2, y: 2}
- {id: r2c3, x: 3, y: 2}
links:
- {from: r0c0, to: r1c0}
- {from: r0c0, to: r0c1}
- {from: r0c1, to: r1c1}
- {from: r0c1, to: r0c2}
- {from: r0c2, to: r1c2}
- {from: r0c2, to: r0c3}
- {from: r0c3, to: r1c3}
- {from: r1c0, to: r2c0}
- {from: r1c0, to: r1c1}
- {from: r1c1, to: r2c1}
- {from: r1c1, to: r1c2}
- {from: r1c2, to: r2c2}
- {from: r1c2, to: r1c3}
- {from: r1c3, to: r2c3}
- {from: r2c0, to: r2c1}
- {from: r2c1, to: r2c2}
- {from: r2c2, to: r2c3}
outages:
- from: r0c0
  to: r1c0
  channels:
  - "1"
  epochs: [3, 4, 5]
- from: r0c0
  to: r0c1
  channels:
  - "1"
  epochs: [1]
- from: r0c1
  to: r1c1
  channels:
  - "1"
  epochs: [3]
- from: r0c1
  to: r0c2
  channels:
  - "1"
  epochs: [1, 4, 5]
- from: r0c2
  to: r1c2
  channels:
  - "1"
  epochs: [1]
- from: r0c3
  to: r1c3
  channels:
  - "1"
  epochs: [6]
- from: r1c0
  to: r2c0
  channels:
  - "1"
  epochs: [6]
- from: r1c1
  to: r1c2
  channels:
  - "1"
  epochs: [1, 2, 4, 5, 6]
- from: r1c3
  to: r2c3
  channels:
  - "1"
  epochs: [6]
- from: r2c0
  to: r2c1
  channels:
  - "1"
  epochs: [4]
- from: r2c1
  to: r2c2
  channels:
  - "1"
  epochs: [6]
- from: r2c2
  to: r2c3
  channels:
  - "1"
  epochs: [4, 5]
demands:
- {id: d1, source: r0c0, target: r2c3}
