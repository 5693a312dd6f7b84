// Runs an op, a gradient and a graph model. A classic script, so that every kind of loader can take it.
globalThis.check = async (tf, backend = 'cpu') => {
  await tf.setBackend(backend);
  const x = tf.tensor([-9, 1.25, 2.75, 300], [1, 2, 2, 1]);
  const node = [
    ...['x', 'min', 'max'].map(name => ({name, op: 'Placeholder'})),
    // Stock tfjs runs this node as the identity.
    {name: 'y', op: 'FakeQuantWithMinMaxVars', input: ['x', 'min', 'max'], attr: {}},
  ];
  const model = await tf.loadGraphModel({
    load: async () => ({modelTopology: {node, versions: {}}, weightSpecs: [], weightData: new ArrayBuffer(0)}),
  });
  return {
    backend: tf.getBackend(),
    op: await x.spaceToDepth(2).array(),
    gradient: [
      ...(await tf
        .grad(input => input.fakeQuantWithMinMaxArgs(0, 255))(x)
        .data()),
    ],
    graph: [...(await model.execute({x, min: tf.scalar(0), max: tf.scalar(255)}, 'y').data())],
  };
};
