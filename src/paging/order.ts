export * from "../request/order.js";
