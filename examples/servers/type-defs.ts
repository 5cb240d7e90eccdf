export const typeDefs = /* GraphQL */ `
  type Query {
    users: [User!]!
  }
  type User {
    name: String!
    posts: [Post!]!
  }
  type Post {
    title: String!
    comments: [Comment!]!
  }
  type Comment {
    text: String!
    user: User!
  }
`
