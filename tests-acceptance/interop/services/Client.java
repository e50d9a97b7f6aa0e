import java.net.Socket;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse.BodyHandlers;

/** Prints the front page of a host. The arguments are `socket` or `http`, and the host. */
public class Client {
  public static void main(String[] args) throws Exception {
    System.out.print(args[0].equals("socket") ? bySocket(args[1]) : byHttpClient(args[1]));
  }

  static String bySocket(String host) throws Exception {
    try (var socket = new Socket(host, 80)) {
      socket.getOutputStream().write("GET / HTTP/1.0\r\n\r\n".getBytes());
      return new String(socket.getInputStream().readAllBytes()).split("\r\n\r\n")[1];
    }
  }

  static String byHttpClient(String host) throws Exception {
    var request = HttpRequest.newBuilder(URI.create("http://" + host + "/")).build();
    return HttpClient.newHttpClient().send(request, BodyHandlers.ofString()).body();
  }
}
