// A frozen stand-in, since the runtime itself may still add to the real one.
globalThis.globalThis = Object.freeze(Object.create(globalThis));

const { aspect, createBus } = await import("../../mod.ts");
const bus = createBus();
bus.on("call:start", ({ method }) => console.log(method));
aspect({ run() {} }, { bus }).run();

export {};
