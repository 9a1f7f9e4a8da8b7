require("everyfs/mock").protectDisk();
