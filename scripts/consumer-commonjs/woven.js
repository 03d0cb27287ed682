const { before, createBus } = require("callweave");
const { register } = require("callweave/register");
const { weave } = require("callweave/weave");

const bus = createBus();
weave(bus);
before(bus, "*", ({ name, method }) => console.log(`${name}.${method}`));

register({ include: ["cart.js"], cache: false }).then(() => {
  const { Cart } = require("./cart.js");
  new Cart().add("A-7");
});
