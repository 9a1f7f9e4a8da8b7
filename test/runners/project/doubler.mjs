import double from "./doubler.cjs";

export default () => double();
