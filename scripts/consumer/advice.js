import { before, createBus } from "callweave";
import { weave } from "callweave/weave";

const bus = createBus();
weave(bus);
before(bus, "*", ({ name, method }) => console.log(`${name}.${method}`));
