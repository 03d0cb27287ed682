import "./quick.ts";
import "../../examples/school/main.ts";
