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

// Starts two workers, and runs a product that is large enough to share.
globalThis.checkThreads = async (tf, {setThreadCount, uniformQuantizedDotHybrid}) => {
  await tf.setBackend('cpu');
  const threads = await setThreadCount(3);
  const lhs = tf.tensor(new Float32Array(64 * 256).fill(255), [64, 256]);
  const rhs = tf.tensor(new Int32Array(256 * 256).fill(2), [256, 256]);
  const sums = uniformQuantizedDotHybrid(lhs, rhs, {scales: 1, zeroPoints: 0, minVal: -128, maxVal: 127});
  return {threads, sums: [...new Set(await sums.data())]};
};

// Opens a detector and a file with packed labels, each of which needs a library.
globalThis.checkTflite = async ({loadTFLiteModel, resetState}, files) => {
  const [detector, labelled] = await Promise.all(files.map(bytes => loadTFLiteModel(Uint8Array.from(bytes))));
  resetState(detector);
  return {outputs: detector.outputs.length, labels: labelled.metadata.labels.scores};
};
