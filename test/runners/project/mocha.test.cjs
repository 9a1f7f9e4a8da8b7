require("./suite.cjs")(it);
